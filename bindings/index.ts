// The entry point `decant-audio`.
/// <reference lib="esnext.disposable" preserve="true" />

export type { Decoder, DecoderContext, DecoderModule, PcmBlock, PcmSink } from '../codec-core/decoder.js';
export type { CencInfo, KeySession } from '../codec-core/decryptor.js';
export { DecantError, type ErrorCode } from '../codec-core/errors.js';
export type { RawInput, SampleFormat, StreamFormat } from '../codec-core/format.js';
export type { CodecState } from '../codec-core/state-machine/states.js';
export {
  type BufferAttr,
  BufferFlags,
  type CodecCallbacks,
  type CodecConfig,
  type InputBuffer,
  type OutputBuffer,
  type OutputDescription,
  type QueueDepths,
  type SkipFrames,
} from '../codec-core/state-machine/types.js';
export type { ProtectionSystem, Warning } from '../containers/container.js';
export type { RandomAccessSource } from '../containers/sources/random-access.js';
export type { WorkerOptions } from '../workers/pool.js';
export { AudioCodec, configureWorkers } from './audio-codec.js';
export {
  type Capability,
  type DecoderRegistration,
  getCapabilities,
  getCapability,
  registerDecoder,
} from './decoders.js';
export { type DecodeResult, decode } from './extraction/decode.js';
export { decodeStream, type PcmChunk } from './extraction/decode-stream.js';
export { registerFdkAac } from './fdk-aac.js';
export { type AudioFile, type OpenOptions, openAudio } from './files/audio-file.js';
export { type Demuxer, type DemuxerPacket, type DemuxerTrack, openDemuxer } from './files/demuxer.js';
export type { Source } from './files/input.js';
export { type ProbeOptions, type ProbeResult, probe } from './files/probe.js';
export type { StreamMetadata } from './files/titles.js';
export type { ProtectionInfo, TrackInfo } from './files/track-info.js';
export type { DecodeOptions, DecodeStreamOptions, DemuxOptions, Progress } from './options.js';
export { type DecodeToOptions, type DecodeToResult, type Destination, decodeTo } from './output/decode-to.js';
export { toAudioBuffer, toWav } from './output/in-memory.js';
export { type PeaksOptions, peaks } from './peaks/peaks.js';
export { peaksToSvg, type SvgOptions } from './peaks/svg.js';
export type { Waveform } from './peaks/waveform.js';
