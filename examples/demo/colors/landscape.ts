// Draws the built-in pictures: ridges and pines above a lake.
import { color, randomLcg, range } from 'd3';
import { createContext } from './picture.js';
import type { Scene } from './scenes.js';

type Context = OffscreenCanvasRenderingContext2D;
type Random = () => number;

const WIDTH = 1536;
const HEIGHT = 1024;
const SHORE = 700;
const RIDGE_SEGMENTS = 512;

const fade = (name: string, opacity: number) => String(color(name)!.copy({ opacity }));

function withStops(gradient: CanvasGradient, colors: string[]): CanvasGradient {
  colors.forEach((stop, i) => gradient.addColorStop(i / (colors.length - 1), stop));
  return gradient;
}

function drawGlow(context: Context, x: number, y: number, radii: number[], colors: string[]): void {
  context.setTransform(radii[0], 0, 0, radii[1], x, y);
  context.fillStyle = withStops(context.createRadialGradient(0, 0, 0, 0, 0, 1), colors);
  context.fillRect(-1, -1, 2, 2);
  context.resetTransform();
}

function drawSky(context: Context, { sky, sun, cloud }: Scene, random: Random): void {
  context.fillStyle = withStops(context.createLinearGradient(0, 0, 0, 0.7 * SHORE), sky);
  context.fillRect(0, 0, WIDTH, SHORE);
  const [sunX, sunY] = [sun.x * WIDTH, sun.y * HEIGHT];
  const light = (opacities: number[]) => opacities.map((opacity) => fade(sun.color, opacity));
  drawGlow(context, sunX, sunY, [420, 420], light([0.7, 0.3, 0.12, 0.04, 0]));
  drawGlow(context, sunX, sunY, [44, 44], light([1, 1, 1, 1, 1, 1, 0]));
  for (let bank = 0; bank < 9; bank++) {
    const [x, y] = [WIDTH * random(), 40 + 300 * random()];
    for (let puff = 0; puff < 24; puff++) {
      const radii = [40 + 110 * random(), 5 + 14 * random()];
      const colors = [fade(cloud, 0.3), fade(cloud, 0)];
      drawGlow(context, x + 380 * (random() - random()), y + 44 * random(), radii, colors);
    }
  }
}

/** Heights of about ±1, by midpoint displacement. */
function skyline(random: Random): number[] {
  let heights = range(5).map(() => 2 * random() - 1);
  for (let roughness = 1; heights.length <= RIDGE_SEGMENTS; roughness *= 0.53) {
    const coarse = heights;
    heights = coarse.flatMap((height, i) =>
      i === 0 ? [height] : [(coarse[i - 1] + height) / 2 + roughness * (random() - 0.5), height],
    );
  }
  return heights;
}

function drawRidges(context: Context, { ridges, mist }: Scene, random: Random): void {
  ridges.forEach((ridge, depth) => {
    const [level, relief] = [390 + 82 * depth, 115 - 27 * depth];
    context.beginPath();
    context.moveTo(0, SHORE);
    skyline(random).forEach((height, i) =>
      context.lineTo((i * WIDTH) / RIDGE_SEGMENTS, Math.min(SHORE, level - relief * height)),
    );
    context.lineTo(WIDTH, SHORE);
    context.fillStyle = ridge;
    context.fill();
    const haze = context.createLinearGradient(0, level - relief, 0, level + 170);
    context.fillStyle = withStops(haze, [fade(mist, 0), fade(mist, 0.85 - 0.14 * depth)]);
    context.fill();
  });
}

function drawPine(context: Context, x: number, height: number, random: Random): void {
  context.beginPath();
  for (let tier = 0; tier < 12; tier++) {
    const top = SHORE - height * (1 - tier / 14);
    const reach = () => height * (0.025 + 0.014 * tier) * (0.7 + 0.6 * random());
    context.moveTo(x, top);
    context.lineTo(x + reach(), top + 0.22 * height);
    context.lineTo(x - reach(), top + 0.22 * height);
  }
  context.fill();
}

/** The trees grow taller towards the sides, to frame the view. */
function drawForest(context: Context, { trees }: Scene, random: Random): void {
  for (let tree = 0; tree < 260; tree++) {
    const side = 2 * random() - 1;
    context.fillStyle = trees[Math.floor(trees.length * random())];
    const height = (26 + 300 * side ** 4) * (0.35 + 0.65 * random());
    drawPine(context, (WIDTH * (side + 1)) / 2, height, random);
  }
}

/** Mirrors the rows above the shore, each pushed aside by ripples that widen as they come nearer. */
function drawLake(context: Context, { water }: Scene, random: Random): void {
  const land = context.canvas.transferToImageBitmap();
  context.drawImage(land, 0, 0);
  for (let row = 0; row < HEIGHT - SHORE; row++) {
    const ripple = (1 + row / 40) * (Math.sin(9 * Math.sqrt(row)) + random() - 0.5);
    const mirrored = SHORE - 1 - Math.round(1.6 * row);
    context.drawImage(land, 0, mirrored, WIDTH, 1, ripple - 16, SHORE + row, WIDTH + 32, 1);
  }
  land.close();
  const depths = context.createLinearGradient(0, SHORE, 0, HEIGHT);
  context.fillStyle = withStops(depths, [fade(water, 0.2), fade(water, 0.7)]);
  context.fillRect(0, SHORE, WIDTH, HEIGHT - SHORE);
}

export function drawLandscape(scene: Scene): OffscreenCanvas {
  const context = createContext(WIDTH, HEIGHT);
  const random = randomLcg(scene.seed);
  for (const draw of [drawSky, drawRidges, drawForest, drawLake]) draw(context, scene, random);
  return context.canvas;
}
