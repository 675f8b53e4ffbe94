export function empty() {}
export default empty;
