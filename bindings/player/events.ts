import type { DecantError } from '../../codec-core/errors.js';
import type { Warning } from '../../containers/container.js';
import type { StreamMetadata } from '../files/titles.js';

/** A player's events, by name. */
export interface PlayerEventMap {
  /** `state` has changed. */
  statechange: Event;
  /** `currentTime` has changed: about 30 times a second while playing, and at a seek. */
  timeupdate: Event;
  /** `duration` has changed: at a load, and when decoding finds the true end. */
  durationchange: Event;
  /** An item of the queue has been loaded, or begins to be heard. */
  trackchange: Event;
  /** A title begins to be heard. Listen before loading, so that a station is asked for its titles. */
  metadata: CustomEvent<StreamMetadata>;
  /** The last frame of the last item has been rendered. */
  ended: Event;
  /** The PCM ran out at `detail.time`, in seconds. Playing goes on from there once there is more. */
  underrun: CustomEvent<{ readonly time: number }>;
  /** Damage that playing gets past. */
  warning: CustomEvent<Warning>;
  /** The item at `queueIndex` has failed. In a queue of several it is passed over; otherwise the state is `error`. */
  error: CustomEvent<DecantError> & { readonly queueIndex: number };
}

interface PlayerEventTarget extends EventTarget {
  addEventListener<Name extends keyof PlayerEventMap>(
    name: Name,
    listener: (event: PlayerEventMap[Name]) => void,
    options?: AddEventListenerOptions | boolean,
  ): void;
  addEventListener(...parameters: Parameters<EventTarget['addEventListener']>): void;
  removeEventListener<Name extends keyof PlayerEventMap>(
    name: Name,
    listener: (event: PlayerEventMap[Name]) => void,
    options?: EventListenerOptions | boolean,
  ): void;
  removeEventListener(...parameters: Parameters<EventTarget['removeEventListener']>): void;
}

const titleTargets = new WeakSet<EventTarget>();

/** Titles cost a request header and a tag reader, so they are read only once somebody has listened for them. */
export const hasTitleListener = (target: EventTarget): boolean => titleTargets.has(target);

/** `EventTarget`, with the types of a player's events. */
export const PlayerEvents = class extends EventTarget {
  override addEventListener(...parameters: Parameters<EventTarget['addEventListener']>): void {
    if (parameters[0] === 'metadata') titleTargets.add(this);
    super.addEventListener(...parameters);
  }
} as new () => PlayerEventTarget;
