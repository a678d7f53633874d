import { AudioCodec, BufferFlags, registerDecoder } from 'decant-audio';
import { createMediaKeySystem } from 'decant-audio/drm';
import { describe, expect, test } from 'vitest';
import { fill, until } from '../support/codec.mjs';
import { Command, TOY, toyPacket } from '../support/toy-decoder.mjs';
import { attempt, CALLS, predict, STATES } from './state-model.mjs';

registerDecoder(TOY);
const session = createMediaKeySystem('org.w3.clearkey').createMediaKeySession();
const CONFIG = { sampleRate: 8000, channelCount: 1 };

/** A codec in `state`, with an input and an output buffer in hand wherever the state allows that. */
async function codecIn(state, syncMode) {
  const codec = AudioCodec.createByName('toy');
  const inputs = [];
  const outputs = [];
  const callbacks = {
    onNeedInputBuffer: (index) => inputs.push(index),
    onNewOutputBuffer: (index) => outputs.push(index),
    onStreamChanged() {},
    onError() {},
  };
  const next = async (list, query) => (syncMode ? query() : until(() => list.length > 0).then(() => list.shift()));
  const nextInput = () => next(inputs, () => codec.queryInputBuffer());
  const nextOutput = () => next(outputs, () => codec.queryOutputBuffer());
  const push = async (packet) => {
    const index = await nextInput();
    fill(codec.getInputBuffer(index), packet);
    codec.pushInputBuffer(index);
  };
  const rig = { codec, callbacks, input: 0, output: 0 };

  if (!syncMode) codec.registerCallback(callbacks);
  if (state === 'initialized') return rig;
  codec.configure({ ...CONFIG, syncMode });
  if (state === 'configured') return rig;
  await codec.prepare();
  if (state === 'prepared') return rig;
  await codec.start();
  await push(toyPacket(Command.decode, [1]));
  rig.output = await nextOutput();
  rig.input = await nextInput();
  fill(codec.getInputBuffer(rig.input), toyPacket(Command.decode, [2]));
  if (state === 'flushed') await codec.flush();
  if (state === 'destroyed') await codec.destroy();
  if (state === 'error') await push(toyPacket(Command.trap)).then(() => until(() => !codec.isValid()));
  if (state === 'end-of-stream') {
    await push(undefined);
    const end = await nextOutput();
    expect(codec.getOutputBuffer(end).attr.flags).toBe(BufferFlags.EOS);
    expect(codec.state).toBe('running');
    codec.freeOutputBuffer(end);
  }
  return rig;
}

function argumentFor(call, { callbacks, input, output }) {
  return {
    configure: CONFIG,
    queryInputBuffer: 0,
    queryOutputBuffer: 0,
    getInputBuffer: input,
    pushInputBuffer: input,
    getOutputBuffer: output,
    freeOutputBuffer: output,
    setParameter: { sampleFormat: 'f32' },
    registerCallback: callbacks,
    setDecryptionConfig: session,
  }[call];
}

describe.each(STATES)('in the state %s', (state) => {
  test.each(CALLS)('%s', async (call) => {
    const rig = await codecIn(state, call.startsWith('query'));
    const { codec } = rig;
    expect(codec.state).toBe(state);
    expect(codec.isValid()).toBe(state !== 'error' && state !== 'destroyed');
    expect(await attempt(codec, () => codec[call](argumentFor(call, rig)))).toEqual(predict(call, state));
    await codec.destroy();
  });
});
