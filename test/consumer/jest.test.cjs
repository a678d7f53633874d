const { readFileSync } = require('node:fs');
const decant = require('decant-audio');
const { describeDecoding } = require('./long-file.cjs');

test('decodes on workers, and on its own thread', async () => {
  expect(await describeDecoding(decant, process.env.LONG_FILE)).toBe(process.env.EXPECTED);
  const { frameCount, sampleRate } = await decant.decode(readFileSync(process.env.LONG_FILE), { end: 1, threads: 0 });
  expect(frameCount).toBe(sampleRate);
  await expect(decant.decode(Buffer.from('text'))).rejects.toBeInstanceOf(decant.DecantError);
}, 60_000);
