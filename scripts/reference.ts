// The page that lists every export of the package, with the first sentence of its doc comment.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

const INTRODUCTION = `# Exports

Every name that the package exports; nothing else is public. \`npm run generate\` writes this page
from the doc comments, which an editor shows in full. *Italics* mark a name that is only a type.`;

const TABLE_HEAD = '| Name | Meaning |\n| --- | --- |';

function parse(path: string): ts.SourceFile {
  return ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true);
}

function declares(statement: ts.Statement, name: string): boolean {
  const declarations = ts.isVariableStatement(statement)
    ? statement.declarationList.declarations
    : [statement as ts.DeclarationStatement];
  return declarations.some((declaration) => declaration.name?.getText() === name);
}

/** The file from which a statement imports or exports. */
function sourceOf(statement: ts.ImportDeclaration | ts.ExportDeclaration): ts.SourceFile {
  const { text } = statement.moduleSpecifier as ts.StringLiteral;
  return parse(join(dirname(statement.getSourceFile().fileName), text.replace(/\.js$/, '.ts')));
}

function docCommentOf(name: string, file: ts.SourceFile): string {
  const declaration = file.statements.find((statement) => declares(statement, name));
  if (declaration === undefined) {
    const origin = file.statements
      .filter((statement) => ts.isImportDeclaration(statement) || ts.isExportDeclaration(statement))
      .find(
        (statement) => statement.moduleSpecifier && statement.getText().split(/\W+/).includes(name),
      );
    if (origin !== undefined) return docCommentOf(name, sourceOf(origin));
    throw new Error(`${file.fileName} does not declare ${name}.`);
  }
  const comment = declaration.getChildren().findLast(ts.isJSDoc)?.comment;
  const text = ts.getTextOfJSDocComment(comment);
  if (text) return text;
  throw new Error(`${name} in ${file.fileName} is exported, and needs a doc comment.`);
}

function rowsOf(statement: ts.Statement): string[] {
  const isList = ts.isExportDeclaration(statement) && statement.moduleSpecifier !== undefined;
  if (!isList || !statement.exportClause || !ts.isNamedExports(statement.exportClause)) {
    throw new Error(`An entry may hold only "export { … } from", not: ${statement.getText()}`);
  }
  const source = sourceOf(statement);
  return statement.exportClause.elements.map(({ name, propertyName = name, isTypeOnly }) => {
    const comment = docCommentOf(propertyName.text, source).replace(/\s+/g, ' ');
    const [sentence] = comment.split(/(?<=\.) (?=[A-Z`])/);
    const label = isTypeOnly || statement.isTypeOnly ? `*\`${name.text}\`*` : `\`${name.text}\``;
    return `| ${label} | ${sentence.replaceAll('|', '\\|')} |`;
  });
}

/** A comment that is no sentence heads the exports below it. */
function headingOf(statement: ts.Statement): string | undefined {
  return /\/\/ (.*[^.])\nexport/.exec(statement.getFullText())?.[1];
}

/** `level` is that of the headings within the entry. */
function tablesOf(path: string, level: string): string {
  const lines = parse(path).statements.flatMap((statement, index) => {
    const heading = headingOf(statement);
    const title = heading === undefined ? [] : [`\n${level} ${heading}\n`];
    const head = heading !== undefined || index === 0 ? [TABLE_HEAD] : [];
    return [...title, ...head, ...rowsOf(statement)];
  });
  return lines.join('\n');
}

/** An entry with `*` stands for one in each folder. Its first comment says what it is for. */
function partsOf(specifier: string, path: string): string[] {
  const [folder] = path.split('*');
  return (path.includes('*') ? readdirSync(folder) : ['']).flatMap((name) => {
    const file = path.replace('*', name);
    const purpose = /^\/\/ (.*)/.exec(readFileSync(file, 'utf8'))![1];
    return [`### \`${specifier.replace('*', name)}\``, purpose, tablesOf(file, '####')];
  });
}

/** For the package in the folder `root`. Throws if an export has no doc comment. */
export function referencePage(root: string): string {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as {
    name: string;
    exports: Record<string, string | Record<string, string>>;
  };
  const sections = Object.entries(exports).flatMap(([subpath, target]) => {
    if (typeof target === 'string') return [];
    const specifier = name + subpath.slice(1);
    const source = target['tsmpi-source'];
    if (source === undefined) return [`## \`${specifier}\``, 'All names of the entries below it.'];
    if (subpath.split('/').length > 2) return partsOf(specifier, join(root, source));
    return [`## \`${specifier}\``, tablesOf(join(root, source), '###')];
  });
  return [INTRODUCTION, ...sections].join('\n\n');
}
