// Makes and reads picture files with the page's own codecs.

/** The bytes of a file. `colorAt` gives the levels of a column, with or without an opacity. */
export function encode(page, format, width, height, colorAt) {
  const row = Array.from({ length: width }, (_, x) => [...colorAt(x), 255].slice(0, 4)).flat();
  return page.evaluate(
    async ({ format, width, height, row }) => {
      const context = new OffscreenCanvas(width, height).getContext('2d', {
        willReadFrequently: true,
      });
      const pixels = new ImageData(Uint8ClampedArray.from(row), width);
      for (let y = 0; y < height; y++) context.putImageData(pixels, 0, y);
      const blob = await context.canvas.convertToBlob({ type: `image/${format}`, quality: 1 });
      return [...new Uint8Array(await blob.arrayBuffer())];
    },
    { format, width, height, row },
  );
}

export async function decode(page, bytes) {
  const { width, height, data } = await page.evaluate(
    async (bytes) => {
      const image = await createImageBitmap(new Blob([Uint8Array.from(bytes)]));
      const { width, height } = image;
      const context = new OffscreenCanvas(width, height).getContext('2d', {
        willReadFrequently: true,
      });
      context.drawImage(image, 0, 0);
      return { width, height, data: context.getImageData(0, 0, width, height).data };
    },
    [...bytes],
  );
  const pixel = (x, y) => [...data.slice(4 * (y * width + x), 4 * (y * width + x + 1))];
  return { width, height, pixel };
}

/** The JPEG with orientation 6, as from a phone held upright: its left side is shown at the top. */
export function turnedByExif(jpeg) {
  const header = 'ffe1 0022 457869660000 4d4d002a00000008';
  const directory = '0001 0112 0003 00000001 00060000 00000000';
  const segment = Buffer.from((header + directory).replaceAll(' ', ''), 'hex');
  return [...jpeg.slice(0, 2), ...segment, ...jpeg.slice(2)];
}
