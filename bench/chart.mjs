// The chart of speeds. Each format has a scale of its own, since what matters is how the decoders compare.
const WIDTH = 760;
const LABEL_WIDTH = 80;
const PANEL_WIDTH = 330;
const BAR_WIDTH = 265;
const BAR_HEIGHT = 13;
const ROW_HEIGHT = 40;
const TOP = 74;
const [OURS, THEIRS] = ['#b4441f', '#97a0aa'];

const text = (x, y, content, more = '') => `<text x="${x}" y="${y}" ${more}>${content}</text>`;

function bars(x, y, speeds) {
  const scale = BAR_WIDTH / Math.max(...speeds.filter(Boolean));
  return speeds.flatMap((speed, index) => {
    const top = y + index * (BAR_HEIGHT + 2);
    const width = Math.round((speed ?? 0) * scale);
    const bar = `<rect x="${x}" y="${top}" width="${width}" height="${BAR_HEIGHT}" fill="${index ? THEIRS : OURS}"/>`;
    return [bar, text(x + width + 5, top + 11, speed ? `${speed}x` : 'no peer')];
  });
}

function panel(x, rows, names, theirColumn) {
  const legend = names.flatMap((name, index) => [
    `<rect x="${x + index * 125}" y="45" width="11" height="11" fill="${index ? THEIRS : OURS}"/>`,
    text(x + index * 125 + 16, 55, name),
  ]);
  const speedsOf = (row) => [row['Decant, x real time'], row[theirColumn]];
  return [...legend, ...rows.flatMap((row, index) => bars(x, TOP + index * ROW_HEIGHT, speedsOf(row)))];
}

export function drawChart({ command, library }) {
  const height = TOP + command.length * ROW_HEIGHT + 4;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12">`,
    '<title>Decoding speed by format</title>',
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(
      12,
      24,
      'Decoding speed in multiples of real time. Longer is faster; each pair has its own scale.',
      'font-size="14"',
    ),
    ...command.map((row, index) => text(12, TOP + index * ROW_HEIGHT + 18, row.Format, 'font-weight="bold"')),
    ...panel(LABEL_WIDTH, command, ['decant decode', 'Native FFmpeg'], 'FFmpeg, x real time'),
    ...panel(LABEL_WIDTH + PANEL_WIDTH + 15, library, ['decode()', 'Fastest JavaScript peer'], 'Peer, x real time'),
    '</svg>\n',
  ].join('\n');
}
