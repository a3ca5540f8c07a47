import { InputError, quoted } from "../../errors.js";
import type { Poses } from "../poses.js";
import { fixedAt, joined, type Step, steadyBetween } from "./chain.js";
import { frameNamed, type PoseMessage } from "./pose-messages.js";
import { TopicPoses } from "./topic-poses.js";

/** Tracked objects may each get a frame, so there can be many. */
const MOST_LINKS = 20_000;
const MOST_LISTED = 30;

/** The transforms from one frame to a child of it. */
interface Link {
  parent: string;
  child: string;
  first: PoseMessage;
  moves: boolean;
  /** What came on /tf. */
  poses: TopicPoses | null;
  /** What came on /tf_static, where each holds until the next. */
  fixed: PoseMessage[];
}

type Path = { link: Link; isInverse: boolean }[];
type Note = (sentence: string) => void;

const isSame = (a: PoseMessage, b: PoseMessage): boolean =>
  a.position.every((value, i) => value === b.position[i]) &&
  a.quaternion.every((value, i) => value === b.quaternion[i]);

/** The frames of /tf and /tf_static, and the poses of any one in another. */
export class Transforms {
  private readonly links = new Map<string, Link>();

  constructor(
    private readonly path: string,
    private readonly flag: string,
  ) {}

  add(pose: PoseMessage, isStatic: boolean): void {
    const { frame: parent, body: child } = pose;
    const key = `${parent}\n${child}`;
    let link = this.links.get(key);
    if (link === undefined) {
      link = { parent, child, first: pose, moves: false, poses: null, fixed: [] };
      if (this.links.set(key, link).size > MOST_LINKS)
        throw new InputError(`${this.path} has over ${MOST_LINKS} frames. Name a topic of poses with ${this.flag}.`);
    }
    if (!isStatic) {
      link.poses ??= new TopicPoses(false);
      link.poses.add(pose);
      link.moves ||= !isSame(pose, link.first);
    } else if (link.fixed.length === 0 || !isSame(pose, link.fixed[link.fixed.length - 1])) link.fixed.push(pose);
  }

  /** `otherFrame` is that of the poses which these will be held against, where it is known. */
  finish(topic: string, named: string[], otherFrame: string | undefined, form: string, note: Note) {
    const [frame, body] = named.length > 0 ? this.framesNamed(topic, named) : this.onlyMoving(topic, otherFrame);
    const path = this.pathsFrom(frame)(body);
    if (path === null)
      throw this.refusal(topic, `has no transforms that lead from ${quoted(frame)} to ${quoted(body)}`);
    // The path would hold for only a part of the drive, and the rest would go unseen.
    for (const { link } of path) {
      const other = [...this.links.values()].find(
        ({ child, parent }) => child === link.child && parent !== link.parent,
      );
      if (other)
        throw new InputError(
          `${this.path}: the frame ${quoted(link.child)} changes its parent, between ${quoted(link.parent)} and ${quoted(other.parent)}. Name a topic of poses with ${this.flag}, or cut the bag where it changes.`,
        );
    }
    // The vehicle's own motion is in the link nearest to it. Those above it are corrections, which change slowly.
    const nearestFirst = [
      ...path.filter((step) => !step.isInverse).reverse(),
      ...path.filter((step) => step.isInverse),
    ];
    const clock = nearestFirst.find(({ link }) => link.moves) ?? nearestFirst.find(({ link }) => link.poses);
    if (clock === undefined)
      throw this.refusal(topic, `has nothing that moves between ${quoted(frame)} and ${quoted(body)}`);

    const sourceOf = (from: string, to: string): string =>
      `${topic}:${from}:${to} of ${this.path}`.replace(/\p{C}/gu, "?");
    const posesOf = ({ poses, parent, child }: Link): Poses =>
      (poses as TopicPoses).finish(sourceOf(parent, child), form, note);
    const [source, own] = [sourceOf(frame, body), posesOf(clock.link)];
    const frames = { frames: new Set([frame]), bodies: new Set([body]) };
    if (path.length === 1 && !clock.isInverse) return { poses: own, ...frames };
    const steps = path.map(({ link, isInverse }): Step => {
      if (link === clock.link) return { at: own, isInverse };
      const held = link.fixed.length > 0 ? link.fixed : [link.first];
      return { at: link.moves ? steadyBetween(posesOf(link)) : fixedAt(held), isInverse };
    });
    const { unknown, ...chain } = joined(own.times, steps);
    const through = path.slice(1).map(({ link, isInverse }) => quoted(isInverse ? link.child : link.parent));
    if (through.length > 0) note(`${source} is joined through ${through.join(", ")}.`);
    if (unknown > 0) note(`${source}: ${unknown} of ${own.times.length} poses are void, as a link was not being sent.`);
    return { poses: { ...own, ...chain, source }, ...frames };
  }

  private framesNamed(topic: string, named: string[]): string[] {
    if (named.length === 2) return named;
    // evo writes a dot between them, and a frame's own name may hold one.
    for (const { index } of named.length === 1 ? named[0].matchAll(/\./g) : []) {
      const [frame, body] = [named[0].slice(0, index), frameNamed(named[0].slice(index + 1))];
      if (this.pathsFrom(frame)(body)) return [frame, body];
    }
    throw this.refusal(topic, `has no two frames that ${quoted(named.join(":"))} names`);
  }

  /** Where fixed links lead to the one that moves, it starts from the other side's frame, or else from "map". */
  private onlyMoving(topic: string, otherFrame: string | undefined): string[] {
    const sent = [...this.links.values()].filter(({ poses }) => poses);
    const moving = sent.length === 1 ? sent : sent.filter(({ moves }) => moves);
    if (moving.length !== 1) throw this.refusal(topic, `holds ${moving.length} transforms that move`);
    const [{ parent, child }] = moving;
    const isAbove = (frame?: string): boolean =>
      frame !== undefined && this.pathsFrom(frame)(child)?.at(-1)?.link === moving[0];
    return [[otherFrame, "map"].find(isAbove) ?? parent, child];
  }

  /** The shortest way to each other frame, up and down the tree. */
  private pathsFrom(start: string): (end: string) => Path | null {
    const around = new Map<string, Path>();
    for (const link of this.links.values())
      for (const isInverse of [false, true]) {
        const from = isInverse ? link.child : link.parent;
        if (!around.get(from)?.push({ link, isInverse })) around.set(from, [{ link, isInverse }]);
      }
    const reached = new Map<string, Path[number] | null>([[start, null]]);
    for (const from of reached.keys())
      for (const step of around.get(from) ?? []) {
        const to = step.isInverse ? step.link.parent : step.link.child;
        if (!reached.has(to)) reached.set(to, step);
      }
    return (end) => {
      const path: Path = [];
      for (let step = reached.get(end); step; step = reached.get(step.isInverse ? step.link.child : step.link.parent))
        path.push(step);
      return path.length > 0 ? path.reverse() : null;
    };
  }

  private refusal(topic: string, problem: string): InputError {
    const links = [...this.links.values()].sort((a, b) => Number(b.moves) - Number(a.moves));
    const start = `${this.path}: ${quoted(topic)} ${problem}.`;
    if (!links[0]?.moves) return new InputError(`${start} Name another topic with ${this.flag}.`);
    // The example is the longest way down from the top, as its last link alone may be only odometry.
    let { parent: top, child: end } = links[0];
    for (let i = 0; i < MOST_LISTED; i++) {
      top = links.find(({ child }) => child === top)?.parent ?? top;
      if (!/^base_/.test(end)) end = links.find(({ parent, moves }) => moves && parent === end)?.child ?? end;
    }
    const lines = links.map(({ parent, child, moves }) => `  ${parent} -> ${child}  (${moves ? "moves" : "fixed"})`);
    if (lines.length > MOST_LISTED) lines.splice(MOST_LISTED, Infinity, `  and ${lines.length - MOST_LISTED} more`);
    const advice = `Name the world's frame and the vehicle's, as in ${this.flag} ${topic}:${top}:${end}; the links between them are joined. It has:`;
    return new InputError([`${start} ${advice}`, ...lines].map((line) => line.replace(/\p{C}/gu, "?")).join("\n"));
  }
}
