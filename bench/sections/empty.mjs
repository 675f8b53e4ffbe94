export function empty() {}
export default empty;

export const echo = (value) => value;
