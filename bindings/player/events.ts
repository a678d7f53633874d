import type { DecantError } from '../../codec-core/errors.js';
import type { Warning } from '../../containers/container.js';

/** A player's events, by name. */
export interface PlayerEventMap {
  /** `state` has changed. */
  statechange: Event;
  /** `currentTime` has changed: about 30 times a second while playing, and at a seek. */
  timeupdate: Event;
  /** `duration` has changed: at a load, and when decoding finds the true end. */
  durationchange: Event;
  /** The last frame has been rendered. */
  ended: Event;
  /** The PCM ran out at `detail.time`, in seconds. Playing goes on from there once there is more. */
  underrun: CustomEvent<{ readonly time: number }>;
  /** Damage that playing gets past. */
  warning: CustomEvent<Warning>;
  /** A failure that has stopped the player until the next `load`. */
  error: CustomEvent<DecantError>;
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

/** `EventTarget`, with the types of a player's events. */
export const PlayerEvents = EventTarget as new () => PlayerEventTarget;
