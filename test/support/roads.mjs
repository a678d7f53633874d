// The three roads from a source to PCM, each giving `{ pcm, shapes, warnings, error }` so that they can be compared.
import { createHash } from 'node:crypto';
import { AudioCodec, BufferFlags, decodeStream, openAudio, openDemuxer } from 'decant-audio';
import { createMediaKeySystem, createMemoryKeyStore } from 'decant-audio/drm';
import { license } from '../drm/support.mjs';

/** `shapes` has the rate, channels and bytes of each stretch of one format. */
function outcomeOf(parts, warnings, error) {
  const shapes = [];
  for (const { data, sampleRate, channelCount } of parts) {
    const last = shapes.at(-1);
    if (last?.sampleRate === sampleRate && last.channelCount === channelCount) last.byteCount += data.length;
    else shapes.push({ sampleRate, channelCount, byteCount: data.length });
  }
  return { pcm: Buffer.concat(parts.map(({ data }) => data)), shapes, warnings, error };
}

export const floatsOf = ({ pcm }) => new Float32Array(new Uint8Array(pcm).buffer);

export async function viaStream(source, options = {}) {
  const parts = [];
  const warnings = [];
  const onWarning = ({ code }) => warnings.push(code);
  try {
    for await (const chunk of decodeStream(source, { threads: 1, onWarning, ...options })) {
      parts.push({ ...chunk, data: new Uint8Array(chunk.data.buffer) });
    }
    return outcomeOf(parts, warnings);
  } catch (error) {
    return outcomeOf(parts, warnings, error);
  }
}

/** The read that counts comes after one from elsewhere in the file, and runs beside another. */
export async function viaOpenFile(source, options = {}) {
  let file;
  try {
    file = await openAudio(source);
  } catch (error) {
    return outcomeOf([], [], error);
  }
  const seconds = file.tracks[options.track ?? 0]?.duration ?? 1;
  await viaStream(file, { ...options, start: seconds * 0.7, end: seconds * 0.8 });
  const [outcome] = await Promise.all([viaStream(file, options), viaStream(file, { ...options, start: seconds / 3 })]);
  await file.close();
  return outcome;
}

/** Runs the shortest program on what `openProgram` gave, until the end, a failure or `maxBytes`. Also gives `outputs` and `changes`. */
export async function pump({ demuxer, codec, warnings }, maxBytes = Infinity) {
  let byteCount = 0;
  const outputs = [];
  const changes = [];
  const error = await new Promise((resolve) => {
    codec.registerCallback({
      async onNeedInputBuffer(index, buffer) {
        await demuxer.readSampleBuffer(buffer);
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { data, attr, format }) {
        if (attr.size > 0 && byteCount <= maxBytes) outputs.push({ ...format, data: data.slice(), pts: attr.pts });
        codec.freeOutputBuffer(index);
        byteCount += attr.size;
        if (attr.flags & BufferFlags.EOS || byteCount > maxBytes) resolve();
      },
      onStreamChanged: (format) => changes.push(format),
      onError(reported) {
        if (reported.code === 'INPUT_DATA_ERROR' && codec.isValid()) warnings.push('DAMAGED_PACKET');
        else resolve(reported);
      },
    });
    codec.start().catch(resolve);
  });
  return { ...outcomeOf(outputs, warnings, error), outputs, changes };
}

/** Takes the options of `decodeStream`, and hands any others to `configure`. Close it when done. */
export async function openProgram(source, { track, gapless, keys, sampleRate, channelCount, ...config } = {}) {
  const warnings = [];
  const demuxer = await openDemuxer(source, { track, gapless, onWarning: ({ code }) => warnings.push(code) });
  const system = createMediaKeySystem('org.w3.clearkey', { keyStore: createMemoryKeyStore() });
  let codec;
  const close = () => Promise.all([codec?.destroy(), demuxer.close(), system.destroy()]);
  try {
    codec = AudioCodec.createByMime(demuxer.track.mime);
    if (keys) {
      const session = system.createMediaKeySession();
      await session.processMediaKeyResponse(license(keys));
      // No further key will come.
      session.on('keyRequired', () => session.destroy());
      codec.setDecryptionConfig(session);
    }
    const conversion = { outputSampleRate: sampleRate, outputChannelCount: channelCount };
    codec.configure({ ...demuxer.track.format, sampleFormat: 'f32', ...conversion, ...config });
    return { demuxer, codec, warnings, close };
  } catch (error) {
    await close();
    throw error;
  }
}

export async function viaCallbacks(source, { start, ...options } = {}) {
  let program;
  try {
    program = await openProgram(source, options);
    if (start) await program.demuxer.seek(start);
    return await pump(program);
  } catch (error) {
    return outcomeOf([], [], error);
  } finally {
    await program?.close();
  }
}

/** The audio of an outcome. The PCM is compared by its hash, so that a difference prints briefly. */
export const audioOf = ({ pcm, shapes }) => ({
  shapes,
  md5: createHash('md5').update(pcm).digest('hex'),
});
