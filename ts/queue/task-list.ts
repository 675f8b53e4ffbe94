import type { Task } from './task.js';

/** Tasks in order of arrival, linked through themselves. A `Set` would take a tenth of an empty job's time. */
export class TaskList {
  size = 0;
  #last: Task | undefined;

  add(task: Task): void {
    task.previous = this.#last;
    if (this.#last) this.#last.next = task;
    this.#last = task;
    this.size++;
  }

  /** Tells whether it was there. */
  delete(task: Task): boolean {
    const { previous, next } = task;
    if (!next && task !== this.#last) return false;
    if (previous) previous.next = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    task.previous = task.next = undefined;
    this.size--;
    return true;
  }

  toArray(): Task[] {
    const tasks = [];
    for (let task = this.#last; task; task = task.previous) tasks.push(task);
    return tasks.reverse();
  }
}
