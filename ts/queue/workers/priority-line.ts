interface Level<T> {
  priority: number;
  items: (T | undefined)[];
  /** The items before this one have been taken. */
  head: number;
}

/** Items by falling priority, and then in order of arrival. */
export class PriorityLine<T> {
  readonly #levels: Level<T>[] = [];
  length = 0;

  #level(priority: number): Level<T> {
    const place = this.#levels.findIndex((level) => level.priority <= priority);
    let level = this.#levels[place];
    if (level?.priority !== priority) {
      level = { priority, items: [], head: 0 };
      this.#levels.splice(place < 0 ? this.#levels.length : place, 0, level);
    }
    return level;
  }

  push(item: T, priority: number): void {
    this.#level(priority).items.push(item);
    this.length++;
  }

  /** Puts an item back at the front. */
  unshift(item: T, priority: number): void {
    const level = this.#level(priority);
    if (level.head > 0) level.items[--level.head] = item;
    else level.items.unshift(item);
    this.length++;
  }

  shift(): T | undefined {
    const [level] = this.#levels;
    if (!level) return undefined;
    const item = level.items[level.head];
    level.items[level.head++] = undefined;
    this.length--;
    if (level.head === level.items.length) {
      this.#levels.shift();
    } else if (level.head > 4096 && 2 * level.head > level.items.length) {
      level.items.splice(0, level.head);
      level.head = 0;
    }
    return item;
  }
}
