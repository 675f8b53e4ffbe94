/** The rows of the matrix that the sepia kernel comes down to, and what it adds. */
export const SEPIA = { luma: [0.299, 0.587, 0.114], tint: [0.956, -0.272, -1.106].map((share) => 255 * 0.15 * share) };

/** Sepia as a plain loop, simplified by hand. */
export function sepia({ data: from }, { data: to }) {
  const [red, green, blue] = SEPIA.tint;
  for (let i = 0; i < from.length; i += 4) {
    const luma = 0.299 * from[i] + 0.587 * from[i + 1] + 0.114 * from[i + 2];
    to[i] = luma + red;
    to[i + 1] = luma + green;
    to[i + 2] = luma + blue;
    to[i + 3] = from[i + 3];
  }
}
