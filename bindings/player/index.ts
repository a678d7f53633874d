// The entry point `decant-audio/player`.
/// <reference lib="esnext.disposable" preserve="true" />
export type { PlayerEventMap } from './events.js';
export type { LoadOptions, PlayerOptions, QueueItem } from './options.js';
export { AudioPlayer, type PlayerState, type PlayerStats } from './player.js';
