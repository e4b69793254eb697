import { Argument, type Command } from 'commander';

export function addNewCommand(program: Command): void {
  program
    .command('new')
    .description('write a working component package into a new folder')
    .addArgument(new Argument('<framework>').choices(['coll', 'btl', 'pml']))
    .argument('<name>', "the component's name, which is also the folder's; it may follow a path")
    .option('--native', 'for coll: a component that has a part in C')
    .action(async (framework: string, folder: string, { native }: { native?: boolean }) => {
      const { scaffold } = await import('./new/scaffold.js');
      console.log(await scaffold(framework, folder, native));
    });
}
