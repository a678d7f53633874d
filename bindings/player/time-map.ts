import type { Deck } from './deck.js';

/** A place in an item. */
export interface Place {
  readonly deck: Deck;
  /** In the item's own time, in frames at the context's rate. It may be fractional. */
  readonly mediaFrame: number;
  /** Items of one format are resampled as one signal. This is that signal's time less the item's. */
  readonly offsetSeconds: number;
}

/** From a place on, one item at one speed. */
export interface Leg extends Place {
  readonly speed: number;
}

/** The one map from rendered frames to items and their time. */
export class TimeMap {
  /** Each with its first rendered frame. They rise by that. */
  private legs: { readonly frame: number; readonly leg: Leg }[];

  /** It begins at frame 0. */
  constructor(leg: Leg) {
    this.legs = [{ frame: 0, leg }];
  }

  /** From `frame` on `leg` is heard, in place of any other. */
  set(frame: number, leg: Leg): void {
    if (this.legs.at(-1)?.leg === leg) return;
    this.legs = [...this.legs.filter((earlier) => earlier.frame < frame), { frame, leg }];
  }

  placeAt(frame: number): Place {
    const { leg, frame: firstFrame } = this.legs.findLast((entry) => entry.frame <= frame) ?? this.legs[0];
    return { ...leg, mediaFrame: leg.mediaFrame + (frame - firstFrame) * leg.speed };
  }

  forgetBefore(frame: number): void {
    while (this.legs[1]?.frame <= frame) this.legs.shift();
  }
}
