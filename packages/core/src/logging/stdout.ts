import { Descriptor } from './descriptor';
import { type LineSource, LineWriter } from './line-writer';

let writer: LineWriter | undefined;
let droppedByStream = 0;

export function writeToStdout(line: string, source: LineSource): void {
  const { stdout } = process;
  // Tests and process managers replace `write` to see the output, and only the stream can talk to Windows' console.
  const isReplaced = stdout.write !== (Object.getPrototypeOf(stdout) as NodeJS.WriteStream).write;
  if (isReplaced || (process.platform === 'win32' && stdout.isTTY)) writeToStream(stdout, line, source);
  else (writer ??= openWriter()).write(line, source);
}

function openWriter(): LineWriter {
  let stderr: Descriptor | undefined;
  // Not through process.stderr, which may be the same stuck pipe, and would then keep the process from ending.
  const complain = (text: string): unknown => (stderr ??= new Descriptor('stderr')).write(Buffer.from(`${text}\n`));
  const opened = new LineWriter(new Descriptor('stdout'), complain);
  process.once('exit', () => opened.finish());
  return opened;
}

/** A stream keeps its own backlog, which only the event loop can move on. */
function writeToStream(stream: NodeJS.WriteStream, line: string, source: LineSource): void {
  const isFull = stream.writableNeedDrain && stream.writableLength > source.maxBufferedBytes;
  if (!isFull && droppedByStream === 0) return void stream.write(line);
  if (droppedByStream++ > 0) return;
  stream.once('drain', () => {
    const count = droppedByStream;
    droppedByStream = 0;
    stream.write(source.droppedLine(count));
  });
}
