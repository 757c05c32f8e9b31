using System.CommandLine;
using Mq.Host.Configuration;

namespace Mq.Host.Cli;

/// <summary>Validates a configuration, and starts nothing.</summary>
internal static class CheckCommand
{
    public static Option<string> Config { get; } = new("--config") { HelpName = "FILE", Description = "The configuration.", Required = true };

    public static Command Create()
    {
        var command = new Command("check", "Validate a configuration and draw its consumer graphs.") { Config };
        command.SetAction(parsed => Check(HostConfig.Load(parsed.GetRequiredValue(Config), null)));
        return command;
    }

    private static void Check(HostConfig config)
    {
        config.Entrance(null);
        foreach (var line in config.DrawGraphs())
            Console.WriteLine(line);
        Console.WriteLine("The configuration is valid.");
    }
}
