/** Where the benefit map shows no benefit. The map has no intervals, so a lattice of its cells is asked about. */

import { api } from "../api/client.js";
import { axisOfGrid } from "../ui/volume-axis.js";
import { limitAt } from "./limits.js";

/** @import { BenefitMap, Population } from "../api/types.js" */

const MOST_ASKED = 240;

/**
 * Doses x volumes. A cell that could show a benefit takes the verdict of the nearest one asked about.
 *
 * @param {BenefitMap} map
 * @param {Population} among
 */
export async function withoutBenefit(map, among) {
  const { dose_gy, volume, supported, share_meeting, risk_ratio } = map;
  const axis = axisOfGrid(map);
  /** @type {(i: number, j: number) => boolean} */
  const isOpen = (i, j) => supported[i][j] && share_meeting[i][j] !== 1 && Number(risk_ratio[i][j]) < 1;
  const open = dose_gy.flatMap((_, i) => volume.flatMap((_, j) => (isOpen(i, j) ? [{ i, j }] : [])));
  const stride = Math.ceil(Math.sqrt(open.length / MOST_ASKED));
  const asked = open.filter(({ i, j }) => i % stride === 0 && j % stride === 0).slice(0, 2 * MOST_ASKED);
  const texts = asked.map(
    ({ i, j }) => limitAt("V", { x: dose_gy[i], y: axis.scale * volume[j] }, axis).text,
  );
  const { effects } = await api.effects(map.model_id, texts, among);
  const hatched = dose_gy.map(() => volume.map(() => true));
  for (const { i, j } of open) {
    const distances = asked.map((cell) => Math.hypot(cell.i - i, cell.j - j));
    hatched[i][j] = effects[distances.indexOf(Math.min(...distances))]?.verdict !== "benefit";
  }
  return hatched;
}
