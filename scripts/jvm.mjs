// Runs the Java programs of the tests and the benchmarks against real Flink. Maven only resolves the classpath.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const project = fileURLToPath(new URL('../test/jvm', import.meta.url));
const sources = [join(project, 'src/main/java'), fileURLToPath(new URL('../bench/nexmark/flink', import.meta.url))];
const classes = join(project, 'target/classes');
const dependencies = join(project, 'target/classpath.txt');
const compiled = join(project, 'target/compiled');

export function execute(command, args, input) {
  const { error, status, stdout, stderr } = spawnSync(command, args, { input, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (error?.code === 'ENOENT') throw new Error(`There is no ${command}. Install JDK 17 or later, and Maven.`);
  if (error) throw error;
  if (status !== 0) throw new Error(`${command} failed:\n${stdout.slice(-4000)}${stderr}`);
  return stdout;
}

function isStale(output, inputs) {
  return !existsSync(output) || inputs.some((input) => statSync(input).mtimeMs > statSync(output).mtimeMs);
}

export const jars = () => readFileSync(dependencies, 'utf8').trim();

/** The classpath of a Maven project's dependencies, which are downloaded if need be. */
export function resolveJars(folder) {
  const [pom, list] = [join(folder, 'pom.xml'), join(folder, 'target/classpath.txt')];
  const read = () => readFileSync(list, 'utf8').trim();
  if (isStale(list, [pom]) || !read().split(delimiter).every(existsSync)) {
    rmSync(list, { force: true });
    execute('mvn', [
      '--batch-mode',
      '--quiet',
      '--file',
      pom,
      'dependency:build-classpath',
      `-Dmdep.outputFile=${list}`,
    ]);
  }
  return read();
}

/** The classpath of the programs and of Flink, after resolving and compiling whatever has changed. */
export function javaClasspath() {
  resolveJars(project);
  const paths = sources.flatMap((root) => readdirSync(root, { recursive: true }).map((path) => join(root, path)));
  if (isStale(compiled, [dependencies, ...paths])) {
    rmSync(classes, { recursive: true, force: true });
    mkdirSync(classes);
    const files = paths.filter((path) => path.endsWith('.java'));
    execute('javac', ['--release', '17', '-encoding', 'UTF-8', '-proc:none', '-cp', jars(), '-d', classes, ...files]);
    writeFileSync(compiled, '');
  }
  return classes + delimiter + jars();
}

/** Runs a program to its end, and returns what it printed. The machine's zone and language make no difference. */
export function runJava(mainClass, args = [], input = '') {
  const settings = [
    '-Duser.timezone=UTC',
    '-Duser.language=en',
    '-Dfile.encoding=UTF-8',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=off',
  ];
  return execute('java', [...settings, '-cp', javaClasspath(), mainClass, ...args], input);
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  process.stdout.write(runJava(process.argv[2], process.argv.slice(3)));
