/** A model's volume axis, in percent or in cc. REST gives fractions or cc, and `scale` turns those into axis units. */

/** @import { ReadyModel } from "../api/types.js" */
/** @typedef {ReadyModel["summary"]["volume_unit"]} VolumeUnit */
/** @typedef {{absolute: boolean, unit: "%" | "cc", scale: number, top: number}} VolumeAxis */

/** @type {VolumeAxis} */
export const PERCENT_AXIS = { absolute: false, unit: "%", scale: 100, top: 100 };

/** @type {(unit: VolumeUnit, top: number) => VolumeAxis} */
const axisIn = (unit, top) => (unit === "cc" ? { absolute: true, unit, scale: 1, top } : PERCENT_AXIS);

/** @param {ReadyModel} model */
export const volumeAxis = ({ summary }) => axisIn(summary.volume_unit, summary.volume_axis_top);

/** @param {{volume_unit: VolumeUnit, volume: number[]}} grid A result whose volumes span the axis. */
export const axisOfGrid = ({ volume_unit, volume }) => axisIn(volume_unit, volume[volume.length - 1]);

/** @type {(axis: VolumeAxis, volumes: (number | null)[]) => (number | null)[]} */
export const onAxis = ({ scale }, volumes) =>
  volumes.map((volume) => (volume === null ? null : scale * volume));

/** @type {(axis: VolumeAxis, value: number) => string} From axis units. */
export const volumeText = ({ absolute }, value) => `${Number(value.toFixed(2))}${absolute ? " cc" : "%"}`;

/** @param {VolumeAxis} axis */
export const changeUnit = ({ absolute }) => (absolute ? "cc" : "points");

/** @param {VolumeAxis} axis */
export const exampleConstraint = ({ absolute }) => (absolute ? "V45Gy <= 195cc" : "V40Gy <= 30%");
