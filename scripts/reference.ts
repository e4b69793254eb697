// The page that lists every export of the package, with the first sentence of its doc comment.
import { readFileSync } from 'node:fs';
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

function entrySection(specifier: string, path: string): string {
  const lines = parse(path).statements.flatMap((statement, index) => {
    const heading = headingOf(statement);
    const title = heading === undefined ? [] : [`\n### ${heading}\n`];
    const head = heading !== undefined || index === 0 ? [TABLE_HEAD] : [];
    return [...title, ...head, ...rowsOf(statement)];
  });
  return [`## \`${specifier}\`\n`, ...lines].join('\n');
}

/** For the package in the folder `root`. Throws if an export has no doc comment. */
export function referencePage(root: string): string {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as {
    name: string;
    exports: Record<string, string | Record<string, string>>;
  };
  const sections = Object.entries(exports).flatMap(([subpath, target]) =>
    typeof target === 'string'
      ? []
      : entrySection(name + subpath.slice(1), join(root, target['tsmpi-source'])),
  );
  return [INTRODUCTION, ...sections].join('\n\n');
}
