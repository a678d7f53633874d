// Only type-checked. Each expected error proves that a type was resolved, and did not decay to `any`.
import { AudioCodec, DecantError, decode, decodeStream, openDemuxer, probe } from 'decant-audio';
import { createMediaKeySystem } from 'decant-audio/drm';
import { readMetadata } from 'decant-audio/metadata';
import { AudioDecoder } from 'decant-audio/webcodecs';

const session = createMediaKeySystem('org.w3.clearkey').createMediaKeySession();
export const left: Float32Array = (await decode(new Blob([]), { session, start: 1 })).channelData[0];
export const container: string = (await probe(await fetch('a.mp3'))).container;
export const end: number = (await readMetadata(new Blob([]), { pictures: false })).chapters[0].end;
export const isDamage = (error: unknown): boolean => error instanceof DecantError && error.code === 'INPUT_DATA_ERROR';
for await (const { data } of decodeStream(new URL('file:///a.mp3'), { sampleFormat: 's16' })) data satisfies Int16Array;

const { track } = await openDemuxer(new Uint8Array());
AudioCodec.createByMime(track.mime).configure(track.format);

const decoder = new AudioDecoder({ output: (data) => data.close(), error: (error) => error.message });
decoder.configure({ codec: 'mp3', sampleRate: 44_100, numberOfChannels: 2 });

// @ts-expect-error: a number is not a source.
await decode(1);
// @ts-expect-error: pictures is a boolean.
await readMetadata('a.mp3', { pictures: 1 });
// @ts-expect-error: a key system has a name.
createMediaKeySystem();
// @ts-expect-error: the configuration lacks its rate and channels.
decoder.configure({ codec: 'mp3' });
