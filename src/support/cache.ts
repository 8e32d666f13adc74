/** A map that forgets its least recently used entry when it is full. */
export class Cache<Key, Value> {
  private readonly entries = new Map<Key, Value>();

  constructor(
    private readonly capacity: number,
    private readonly onEvict?: (value: Value) => void,
  ) {}

  get(key: Key, make: () => Value): Value {
    const found = this.entries.get(key);
    // The order matters only once something may be forgotten.
    if (found !== undefined && 2 * this.entries.size < this.capacity) return found;
    const value = found ?? make();
    this.entries.delete(key);
    this.entries.set(key, value);
    if (this.entries.size > this.capacity) {
      const [[oldestKey, oldest]] = this.entries;
      this.entries.delete(oldestKey);
      this.onEvict?.(oldest);
    }
    return value;
  }
}

/** Remembers `compute` for each object, for as long as the object lives. */
export function perObject<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    const found = known.get(key);
    if (found !== undefined || known.has(key)) return found as Value;
    const value = compute(key);
    known.set(key, value);
    return value;
  };
}

/** Computes a value when it is first asked for. */
export function once<Value extends object>(compute: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= compute());
}

/** A function of a text that is worked out once for each. */
export function memoized<Value>(compute: (key: string) => Value): (key: string) => Value {
  const known = new Cache<string, Value>(Infinity);
  return (key) => known.get(key, () => compute(key));
}
