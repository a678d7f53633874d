// The entry point `decant-audio/streaming`.
/// <reference lib="esnext.disposable" preserve="true" />
export { type ManifestOptions, openManifest } from './manifests/open-manifest.js';
