// Which stream each track is on, as the program maps change.
import type { Association, ListedStream, ProgramMap } from './programs.js';

/** One track. */
export interface Slot {
  /** Its language and PID at the start of the file. */
  readonly first: ListedStream;
  readonly programNumber: number;
  /** Undefined while its program has no stream for it. */
  readonly stream: ListedStream | undefined;
}

/** What a track and a stream must have in common. Undefined matches nothing. */
interface Rule {
  ofSlot(slot: Slot): string | number | undefined;
  ofStream(stream: ListedStream): string | number | undefined;
}

/** In order of preference. A track that is off the air comes back only to its own language or PID. */
const RULES: readonly Rule[] = [
  {
    ofSlot: ({ first, stream }) => `${first.language} ${stream?.pid}`,
    ofStream: ({ language, pid }) => `${language} ${pid}`,
  },
  { ofSlot: ({ first }) => first.language, ofStream: ({ language }) => language },
  { ofSlot: ({ first, stream }) => (stream ?? first).pid, ofStream: ({ pid }) => pid },
  {
    ofSlot: ({ first, stream }) => (stream || !first.language ? 'any' : undefined),
    ofStream: ({ isAudio }) => (isAudio ? 'any' : undefined),
  },
  // A stream that does not say what it is counts as audio only for a track that is on such a stream.
  { ofSlot: ({ stream }) => (stream?.isAudio === false ? 'any' : undefined), ofStream: () => 'any' },
];

function match(slots: readonly Slot[], streams: readonly ListedStream[]): Map<Slot, ListedStream> {
  const matches = new Map<Slot, ListedStream>();
  const free = new Set(streams);
  for (const { ofSlot, ofStream } of RULES) {
    const queues = new Map<ReturnType<Rule['ofStream']>, ListedStream[]>();
    for (const stream of free) {
      const key = ofStream(stream);
      if (key !== undefined && !queues.get(key)?.push(stream)) queues.set(key, [stream]);
    }
    for (const slot of slots) {
      const stream = matches.has(slot) ? undefined : queues.get(ofSlot(slot))?.shift();
      if (!stream) continue;
      matches.set(slot, stream);
      free.delete(stream);
    }
  }
  return matches;
}

/** The slots under a new map. A program that has no tracks yet takes over those of one that has gone. */
export function followMap(slots: readonly Slot[], map: ProgramMap, association: Association): readonly Slot[] {
  const { programNumber, streams } = map;
  const leader =
    slots.find((slot) => slot.programNumber === programNumber) ??
    (streams.length > 0 ? slots.find((slot) => !association.has(slot.programNumber)) : undefined);
  if (!leader) return slots;
  const isMoved = (slot: Slot): boolean => slot.programNumber === leader.programNumber;
  const matches = match(slots.filter(isMoved), streams);
  return slots.map((slot) => (isMoved(slot) ? { first: slot.first, programNumber, stream: matches.get(slot) } : slot));
}
