using System.Globalization;
using System.Text;
using TrainLoop.Cli;

CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
return new CommandLine(Console.Out, Console.Error).Run(args);
