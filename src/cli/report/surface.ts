// A coloured mesh as a PNG, whose size does not grow with the mesh.
import { html, type Markup } from './html.js';
import { pngUrl } from './png.js';
import type { Frame } from './positions.js';

/** Twice the size at which it is shown, which smooths its edges. */
export const SURFACE_FRAME: Frame = { width: 960, height: 720, margin: 16 };
/** The brightness of a face that is seen edge on. */
const AMBIENT = 0.5;

/** `screen` and `colours` have three numbers for each vertex. The light comes from the eye. */
export function drawSurface(
  screen: Float64Array,
  triangles: Uint32Array,
  colours: Uint8ClampedArray,
  label: string,
): Markup {
  const { width, height } = SURFACE_FRAME;
  const pixels = new Uint8ClampedArray(3 * width * height).fill(255);
  const depths = new Float64Array(width * height).fill(-Infinity);
  for (let t = 0; t < triangles.length; t += 3) {
    const corners = Array.from(triangles.subarray(t, t + 3), (vertex) => 3 * vertex);
    const [a, b, c] = corners;
    const [ux, uy, uz] = [0, 1, 2].map((axis) => screen[b + axis] - screen[a + axis]);
    const [vx, vy, vz] = [0, 1, 2].map((axis) => screen[c + axis] - screen[a + axis]);
    const area = ux * vy - uy * vx;
    if (area === 0) continue;
    const facing = Math.abs(area) / Math.hypot(uy * vz - uz * vy, uz * vx - ux * vz, area);
    const light = AMBIENT + (1 - AMBIENT) * facing;
    const [[left, right], [top, bottom]] = [width, height].map((size, axis) => {
      const along = corners.map((corner) => screen[corner + axis]);
      return [Math.max(Math.ceil(Math.min(...along)), 0), Math.min(Math.max(...along), size - 1)];
    });
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        // The pixel is a + u (b − a) + v (c − a).
        const u = ((x - screen[a]) * vy - (y - screen[a + 1]) * vx) / area;
        const v = ((y - screen[a + 1]) * ux - (x - screen[a]) * uy) / area;
        const depth = screen[a + 2] + u * uz + v * vz;
        const at = y * width + x;
        if (u < 0 || v < 0 || u + v > 1 || depth <= depths[at]) continue;
        depths[at] = depth;
        for (let k = 0; k < 3; k++) {
          const colour = (1 - u - v) * colours[a + k] + u * colours[b + k] + v * colours[c + k];
          pixels[3 * at + k] = light * colour;
        }
      }
    }
  }
  return html`<img style="width: 100%" alt="${label}" src="${pngUrl(pixels, width, height)}" />`;
}
