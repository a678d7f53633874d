// What every set-up runs. With `threads` given, only the warning NO_WORKERS takes the work off the workers.
const { createHash } = process.getBuiltinModule('node:crypto');

exports.describeDecoding = async ({ decode }, path) => {
  const { channelData, warnings } = await decode(path, { sampleRate: 16_000, threads: 2 });
  const hash = createHash('sha256').update(channelData[0]).digest('hex');
  // A decoder that comes from another package.
  const { frameCount } = await decode(path, { decoder: 'mpg123', end: 1, threads: 1 });
  return `${hash} ${frameCount} ${warnings.map(({ code }) => code)}`.trim();
};
