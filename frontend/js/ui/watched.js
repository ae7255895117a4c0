/**
 * A value that tells its watchers when it is replaced. It lives as long as the view that made it.
 *
 * @template Value
 * @param {Value} value
 */
export function watched(value) {
  /** @type {((value: Value) => void)[]} */
  const watchers = [];
  return {
    get: () => value,
    /** @param {Value} next */
    set(next) {
      value = next;
      for (const watcher of watchers) watcher(value);
    },
    /** @param {(value: Value) => void} watcher Called now, and after each change. */
    watch(watcher) {
      watchers.push(watcher);
      watcher(value);
    },
  };
}
