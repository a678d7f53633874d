// A named import fails if the name is missing. Importing the player needs no browser.
export { decode } from 'decant-audio';
export { createMediaKeySystem } from 'decant-audio/drm';
export { readMetadata } from 'decant-audio/metadata';
export { AudioPlayer } from 'decant-audio/player';
export { openManifest } from 'decant-audio/streaming';
export { AudioDecoder } from 'decant-audio/webcodecs';
