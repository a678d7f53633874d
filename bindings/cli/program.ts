// The subcommands and their flags. Each subcommand's work is imported only when it runs, to keep start-up short.
import { readFileSync } from 'node:fs';
import { Command, CommanderError, Option } from 'commander';
import { SAMPLE_TYPES } from '../../codec-core/format.js';
import { addDecodingFlags, addInputFlags, wholeNumber } from './flags.js';
import { isClosedPipe, reportFailure, UsageError } from './terminal.js';

const EXIT_FAILED = 1;
const EXIT_USAGE = 2;

const DECODE_HELP = `
T is seconds or [hh:]mm:ss[.fff]. Exit status: 0 done, 1 failed, 2 wrong usage.

Examples:
  decant decode song.mp3 -o song.wav
  decant decode talk.mp4 --start 1:30 --end 2:00 --rate 16000 --channels 1
  decant decode recordings/ -o dataset/ --rate 16000 --channels 1 --skip-existing
  decant decode https://example.com/show.m3u8 --manifest --header 'Authorization: Bearer TOKEN'
  cat song.ogg | decant decode - -o - --raw --format f32`;

// This file runs from dist/node.
const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const program = new Command('decant')
  .description('Decodes audio to PCM.')
  .version(version)
  .exitOverride()
  .configureOutput({
    outputError: (text) =>
      reportFailure(
        text
          .replace(/^error: /, '')
          .trim()
          .replace('\n', ' '),
      ),
  });

const decode = program
  .command('decode')
  .description('decode files to WAV or raw PCM')
  .argument('[INPUT...]', 'files, folders or URLs, or - for standard input')
  .option('--files-from <LIST|->', 'more inputs, one to a line or with a NUL after each')
  .addOption(new Option('--skip-existing', 'leave outputs that are there, to resume a batch').conflicts('force'))
  .option('--json', 'print a line of JSON for each input as it ends')
  .option('-o, --output <FILE|DIR|->', 'where to write (default: beside each input)')
  .option('--raw', 'write bare little-endian interleaved PCM, not WAV')
  .addOption(
    new Option('--format <FORMAT>', 'sample format (default: lossless stays lossless, else s16)').choices(SAMPLE_TYPES),
  );
addDecodingFlags(decode)
  .addHelpText('after', DECODE_HELP)
  .action(async (inputs, flags) => (await import('./decode.js')).runDecode(inputs, flags));

const probe = program
  .command('probe')
  .description("show each file's container, audio tracks, tags and chapters")
  .argument('<INPUT...>', 'files, folders or URLs, or - for standard input')
  .option('--json', 'print the result of probe() as JSON, on a line for each of several inputs');
addInputFlags(probe).action(async (inputs, flags) => (await import('./probe.js')).runProbe(inputs, flags));

const peaks = program
  .command('peaks')
  .description("write a waveform, as audiowaveform's JSON or as an SVG")
  .argument('<INPUT>', 'a file or a URL, or - for standard input')
  .requiredOption('-o, --output <FILE|->', 'where to write: a .json or .svg file')
  .addOption(new Option('--format <FORMAT>', 'in place of what the extension says').choices(['json', 'svg']))
  .option('--frames-per-bucket <N>', 'the length of a bucket (default: 256, or to fit an SVG)', wholeNumber(1, 1e9))
  .addOption(
    new Option('--buckets <N>', 'the most buckets').argParser(wholeNumber(1, 1e9)).conflicts('framesPerBucket'),
  )
  .addOption(new Option('--bits <N>', 'the depth of the values (default: 16)').choices(['8', '16']))
  .option('--width <PX>', 'the width of an SVG (default: 1200)', wholeNumber(100, 100_000));
addDecodingFlags(peaks).action(async (input, flags) => (await import('./peaks.js')).runPeaks(input, flags));

program
  .command('codecs')
  .description('list the decoders')
  .action(async () => (await import('./codecs.js')).runCodecs());

// A failed write is dealt with where it is made; a reader that has gone is no failure.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

program.parseAsync().catch((thrown) => {
  if (thrown instanceof CommanderError) process.exitCode = thrown.exitCode === 0 ? 0 : EXIT_USAGE;
  else if (!isClosedPipe(thrown)) {
    reportFailure(thrown);
    process.exitCode = thrown instanceof UsageError ? EXIT_USAGE : EXIT_FAILED;
  }
});
