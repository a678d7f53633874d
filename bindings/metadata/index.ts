// The entry point `decant-audio/metadata`.
export type { Picture, ReplayGain } from '../../containers/shared/tags/tags.js';
export { type Chapter, type Metadata, type MetadataOptions, readMetadata } from './read-metadata.js';
