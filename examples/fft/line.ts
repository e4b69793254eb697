// Transforms of one line of complex numbers, each of which is two doubles.

/** The radix-2 FFT, in place. The line's length is a power of two. */
export function fft(line: Float64Array): void {
  const length = line.length / 2;
  for (let at = 1, mirror = 0; at < length; at++) {
    let bit = length >> 1;
    for (; mirror & bit; bit >>= 1) mirror ^= bit;
    mirror ^= bit;
    for (let part = 0; at < mirror && part < 2; part++) {
      const kept = line[2 * at + part];
      line[2 * at + part] = line[2 * mirror + part];
      line[2 * mirror + part] = kept;
    }
  }
  for (let half = 1; half < length; half *= 2) {
    for (let k = 0; k < half; k++) {
      const [cos, sin] = [Math.cos((-Math.PI * k) / half), Math.sin((-Math.PI * k) / half)];
      for (let low = 2 * k; low < line.length; low += 4 * half) {
        const high = low + 2 * half;
        const real = line[high] * cos - line[high + 1] * sin;
        const imaginary = line[high] * sin + line[high + 1] * cos;
        line[high] = line[low] - real;
        line[high + 1] = line[low + 1] - imaginary;
        line[low] += real;
        line[low + 1] += imaginary;
      }
    }
  }
}

/** The same by the definition, slowly, on `length` numbers that lie `step` apart from `first`. */
export function plainTransform(
  data: Float64Array,
  first: number,
  step: number,
  length: number,
): void {
  const place = (at: number): number => 2 * (first + at * step);
  const angles = Array.from({ length }, (_, at) => (-2 * Math.PI * at) / length);
  const [cosines, sines] = [angles.map(Math.cos), angles.map(Math.sin)];
  const result = new Float64Array(2 * length);
  for (let k = 0; k < length; k++) {
    for (let at = 0; at < length; at++) {
      const turn = (k * at) % length;
      result[2 * k] += data[place(at)] * cosines[turn] - data[place(at) + 1] * sines[turn];
      result[2 * k + 1] += data[place(at)] * sines[turn] + data[place(at) + 1] * cosines[turn];
    }
  }
  for (let k = 0; k < length; k++) data.set(result.subarray(2 * k, 2 * k + 2), place(k));
}
