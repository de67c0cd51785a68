// Opens and saves pictures with the browser's own codecs, which apply EXIF orientation and colour profiles.
import type { InputFile } from 'tfjs-ot/formats';
import { fitGuide, type Guide } from './guide.js';
import { paletteOf, type Palette } from './palette.js';
import { recolor } from './recolor.js';

export interface Picture {
  name: string;
  width: number;
  height: number;
  /** A file is decoded again for saving, so that its full size takes no memory until then. */
  original: Blob | OffscreenCanvas;
  /** What it is saved as. */
  format: 'jpeg' | 'png';
  preview: ImageData;
  palette: Palette;
  guide: Guide;
}

const MAX_MEGAPIXELS = 120;
const MAX_SIDE = 32_767;
/** The longer side of the copy that is shown, and of the one that gives the palette and the guide. */
const PREVIEW_SIDE = 1600;
const SUMMARY_SIDE = 400;
const STRIP_ROWS = 256;
const JPEG_QUALITY = 0.95;

/** A canvas in main memory, where its pixels are read. */
export function createContext(width: number, height: number): OffscreenCanvasRenderingContext2D {
  const context = new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });
  if (!context) throw new Error(`This browser cannot hold ${width} × ${height} pixels.`);
  return context;
}

function shrink(image: ImageBitmap, side: number): ImageData {
  const scale = Math.min(1, side / Math.max(image.width, image.height));
  const width = Math.max(1, Math.round(scale * image.width));
  const height = Math.max(1, Math.round(scale * image.height));
  const context = createContext(width, height);
  context.imageSmoothingQuality = 'high';
  context.drawImage(image, 0, 0, width, height);
  return context.getImageData(0, 0, width, height);
}

function isOpaque({ data }: ImageData): boolean {
  for (let i = 3; i < data.length; i += 4) if (data[i] < 255) return false;
  return true;
}

export async function openPicture(name: string, original: Picture['original']): Promise<Picture> {
  const image = await createImageBitmap(original).catch(() => {
    throw new Error(
      `${name}: this is not a picture that this browser can open, or it is damaged. ` +
        'JPEG, PNG, WebP and AVIF work. Export a HEIC, TIFF or raw file as one of those.',
    );
  });
  try {
    const { width, height } = image;
    if (width * height > MAX_MEGAPIXELS * 1e6 || Math.max(width, height) > MAX_SIDE) {
      throw new Error(
        `${name}: this has ${width} × ${height} pixels, and the page takes up to ` +
          `${MAX_MEGAPIXELS} million, and ${MAX_SIDE} a side.`,
      );
    }
    const summary = shrink(image, SUMMARY_SIDE);
    const palette = paletteOf(summary);
    if (palette.colors.length === 0) {
      throw new Error(`${name}: this is wholly transparent, so it has no colours.`);
    }
    const preview = shrink(image, PREVIEW_SIDE);
    const format = /\.png$/i.test(name) || !isOpaque(preview) ? 'png' : 'jpeg';
    return { name, width, height, original, format, preview, palette, guide: fitGuide(summary) };
  } finally {
    image.close();
  }
}

export function openFile({ name, bytes }: InputFile): Promise<Picture> {
  return openPicture(name, new Blob([bytes as BlobPart]));
}

/** The picture at its full size, recoloured a strip at a time. */
export async function saveRecolored(picture: Picture, shifts: Float32Array): Promise<Blob> {
  const { width, height, original, format, guide } = picture;
  const context = createContext(width, height);
  const image = await createImageBitmap(original);
  context.drawImage(image, 0, 0);
  image.close();
  for (let top = 0; top < height; top += STRIP_ROWS) {
    const strip = context.getImageData(0, top, width, Math.min(STRIP_ROWS, height - top));
    recolor(strip, shifts, guide, { top, rows: height });
    context.putImageData(strip, 0, top);
  }
  return context.canvas.convertToBlob({ type: `image/${format}`, quality: JPEG_QUALITY });
}
