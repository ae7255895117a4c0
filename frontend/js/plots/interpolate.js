/**
 * The value on a straight line between the two neighbouring points; null off the grid or beside a gap.
 *
 * @param {number[]} grid Rising.
 * @param {(number | null)[]} values
 * @param {number} at
 */
export function interpolate(grid, values, at) {
  const next = grid.findIndex((point) => point >= at);
  if (grid[next] === at) return values[next];
  const [from, to] = [values[next - 1], values[next]];
  if (from == null || to == null) return null;
  return from + ((to - from) * (at - grid[next - 1])) / (grid[next] - grid[next - 1]);
}
