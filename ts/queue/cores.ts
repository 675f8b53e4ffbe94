import { availableParallelism } from 'node:os';
import { addon } from '../native.js';

/** The cores that this process may keep busy. In a container that is its quota, and not what the machine has. */
export function usableCores(): number {
  return Math.min(availableParallelism(), addon.usableCores() ?? Number.POSITIVE_INFINITY);
}
