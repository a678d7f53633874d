import { copyOf } from '../../codec-core/bytes.js';
import { type Bytes, isDetached, toBufferSource, toBytes } from './buffers.js';
import { Dictionary, toCount, toText } from './idl.js';

/** Describes a stream. `docs/webcodecs.md` says what each codec reads. */
export interface AudioDecoderConfig {
  codec: string;
  sampleRate: number;
  numberOfChannels: number;
  /** The codec's setup bytes. */
  description?: Bytes;
}

/** A valid configuration that its author can no longer change. */
export interface ClonedConfig extends AudioDecoderConfig {
  description?: Uint8Array<ArrayBuffer>;
}

const ONLY_ASCII_WHITESPACE = /^[\t\n\f\r ]*$/;

/** Keeps the known members only. Throws a `TypeError` if the configuration is not valid. */
export function cloneConfig(config: AudioDecoderConfig): ClonedConfig {
  const members = new Dictionary(config, 'config');
  const clone = {
    codec: members.required('codec', toText),
    sampleRate: members.required('sampleRate', toCount),
    numberOfChannels: members.required('numberOfChannels', toCount),
  };
  if (ONLY_ASCII_WHITESPACE.test(clone.codec)) throw new TypeError('config.codec is empty');
  const description = members.optional('description', toBufferSource);
  if (!description) return clone;
  if (isDetached(description)) throw new TypeError('config.description is detached');
  return { ...clone, description: copyOf(toBytes(description, 'config.description')) };
}
