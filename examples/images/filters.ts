// The tasks of server.ts. It is an ordinary module, which knows nothing of the pool.

/** A binary PGM (grey) or PPM (colour) image of 8 bits. ImageMagick and GIMP write both. */
const HEADER = /^P([56])(?:\s|#.*\n)+(\d+)(?:\s|#.*\n)+(\d+)(?:\s|#.*\n)+255\s/;
const LONGEST_HEADER = 1024;

interface Image {
  readonly width: number;
  readonly height: number;
  readonly channels: number;
  readonly pixels: Uint8Array;
}

function parse(file: Uint8Array): Image {
  const match = HEADER.exec(Buffer.from(file.subarray(0, LONGEST_HEADER)).toString('latin1'));
  if (match !== null) {
    const [width, height] = [Number(match[2]), Number(match[3])];
    const channels = match[1] === '5' ? 1 : 3;
    const pixels = file.subarray(match[0].length);
    if (pixels.length > 0 && pixels.length === width * height * channels) {
      return { width, height, channels, pixels };
    }
  }
  const error = new Error('The body is not a whole binary PGM or PPM image of 8 bits.');
  throw Object.assign(error, { code: 'BAD_IMAGE' });
}

/** Replaces each of `count` values, which lie `step` apart, by the mean of those within `radius`. */
function smooth(
  pixels: Uint8Array,
  start: number,
  step: number,
  count: number,
  radius: number,
): void {
  const sums = new Float64Array(count + 1);
  for (let i = 0; i < count; i++) sums[i + 1] = sums[i] + pixels[start + i * step];
  for (let i = 0; i < count; i++) {
    const [from, to] = [Math.max(0, i - radius), Math.min(count, i + radius + 1)];
    pixels[start + i * step] = Math.round((sums[to] - sums[from]) / (to - from));
  }
}

/** A box blur. The file is the worker's own copy, so it is changed in place. */
export function blur(file: Uint8Array, radius: number): Uint8Array {
  const { width, height, channels, pixels } = parse(file);
  const row = width * channels;
  for (let y = 0; y < height; y++) {
    for (let channel = 0; channel < channels; channel++) {
      smooth(pixels, y * row + channel, channels, width, radius);
    }
  }
  for (let column = 0; column < row; column++) smooth(pixels, column, row, height, radius);
  return file;
}
