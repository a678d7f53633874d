/** The package's entry points that export something, and the module in dist that each is made from. */
export const ENTRY_POINTS = {
  index: 'dist/bindings/index.js',
  drm: 'dist/bindings/drm.js',
  metadata: 'dist/bindings/metadata/index.js',
  player: 'dist/bindings/player/index.js',
  streaming: 'dist/bindings/streaming.js',
  webcodecs: 'dist/bindings/webcodecs/index.js',
};

export const WORKLET = 'dist/bindings/player/worklet.js';
