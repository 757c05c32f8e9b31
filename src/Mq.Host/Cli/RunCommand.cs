using System.CommandLine;
using Mq.Host.Configuration;
using Mq.Host.Running;

namespace Mq.Host.Cli;

/// <summary>Runs the host.</summary>
internal static class RunCommand
{
    private static readonly Option<string> Config = Options.Text(
        "--config",
        "FILE",
        "The configuration. Without it: one queue, default, with a log consumer."
    );
    private static readonly Option<string> Listen = Options.Text(
        "--listen",
        "URL",
        "The address, in place of http.listen. Port 0 picks a free one."
    );

    public static Option<string> Data { get; } =
        Options.Text("--data", "DIR", "The data folder, in place of data-dir.");

    public static Command Create()
    {
        var command = new Command("run", "Run the host.") { Config, Data, Listen };
        command.SetAction(
            (parsed, _) =>
            {
                var config = HostConfig.Load(parsed.GetValue(Config), parsed.GetValue(Data));
                return HostRun.RunAsync(config, config.CreateEndpoint(parsed.GetValue(Listen)));
            }
        );
        return command;
    }
}
