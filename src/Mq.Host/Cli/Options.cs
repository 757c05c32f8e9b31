using System.CommandLine;

namespace Mq.Host.Cli;

/// <summary>Declares options. Values stay text, so that the command line reads them as HTTP does.</summary>
internal static class Options
{
    public static Option<string> Text(string name, string valueName, string description) =>
        new(name) { HelpName = valueName, Description = description };

    public static Option<string[]> Texts(string name, string valueName, string description) =>
        new(name) { HelpName = valueName, Description = description };

    public static Option<bool> Flag(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };
}
