import type { Stage } from "../problem/snapshot.js";
import { framesOn, nodesAt } from "../solution/frames.js";
import { clamp, sortedDistinct } from "../support/arrays.js";
import { DenseOutput } from "../support/output.js";
import type { Course, Entry } from "./course.js";
import type { Run } from "./run.js";

/** The steps of several parts of a run, with their times counted from the start of the first. */
export function joinedSteps(parts: readonly { from: number; duration: number; steps?: DenseOutput }[]): DenseOutput {
  const all = new DenseOutput();
  for (const { from, duration, steps } of parts) {
    if (!steps || duration === 0) continue;
    for (const t of steps.restarts) if (t < duration) all.restarts.push(from + t);
    all.add(from + duration, 0, (t) => steps.frameAt(t - from));
  }
  return all;
}

/** The fine runs of all stages as one, from the start of the first. */
export function joinedRun({ legs, settings }: Course): Run {
  const starts = [0];
  for (const { duration } of legs) starts.push(starts[starts.length - 1] + duration);
  const first = legs[0].start();
  const runs = [first, ...legs.flatMap((leg) => leg.runs?.[1] ?? [])];
  const frames = [{ x: nodesAt(first.frames, 0), values: first.frames.frame(0) }, ...legs.flatMap((leg) => leg.frames)];
  const times = [0, ...legs.flatMap((leg, k) => leg.times.map((t) => starts[k] + t))];
  const total = (count: (run: Run) => number): number => runs.slice(1).reduce((sum, run) => sum + count(run), 0);
  const largest = (size: (run: Run) => number): number => runs.reduce((most, run) => Math.max(most, size(run)), 0);
  const { scales, model } = legs[legs.length - 1];
  return {
    ...runs[runs.length - 1],
    time: starts[legs.length],
    frames: framesOn(frames, times, model),
    modelAt: (t) =>
      legs[
        clamp(
          starts.findLastIndex((start) => start < t * (1 - 1e-12)),
          0,
          legs.length - 1,
        )
      ].model,
    jumps: [[], ...legs.flatMap((leg) => leg.jumps)],
    dense: settings.dense
      ? joinedSteps(legs.map(({ runs: own, duration }, k) => ({ from: starts[k], duration, steps: own?.[1].dense })))
      : undefined,
    steps: total(({ steps }) => steps),
    rejectedSteps: total(({ rejectedSteps }) => rejectedSteps),
    nodes: largest(({ nodes }) => nodes),
    windowPeaks: scales.map((_, field) => largest(({ windowPeaks }) => windowPeaks[field])),
    scales,
  };
}

/** Gives a solution more stored times, by going through the stages that it holds again. */
export function storingAlso(stages: readonly Stage[], times: readonly number[]): Entry[] {
  let from = 0;
  return stages.map((stage) => {
    const own = times.map((t) => t - from).filter((t) => t > 0 && t < stage.duration * (1 - 1e-12));
    from += stage.duration;
    return { stage, times: stage.duration > 0 ? sortedDistinct([...own, stage.duration]) : [] };
  });
}
