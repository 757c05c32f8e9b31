using System.CommandLine;
using Mq.Host.Configuration;
using Mq.Host.Running;

namespace Mq.Host.Cli;

/// <summary>The commands that read a configuration: run and check.</summary>
internal static class HostCommands
{
    public static Command[] Create()
    {
        var config = Call.Text("--config", "FILE", "The configuration. Without it: one queue, default, with a log consumer.");
        var data = Call.Text("--data", "DIR", "The data folder, in place of data-dir.");
        var listen = Call.Text("--listen", "URL", "The address, in place of http.listen. Port 0 picks a free one.");
        var run = new Command("run", "Run the host.") { config, data, listen };
        run.SetAction((parsed, _) => RunAsync(parsed.GetValue(config), parsed.GetValue(data), parsed.GetValue(listen)));

        var file = Call.Text("--config", "FILE", "The configuration.");
        file.Required = true;
        var check = new Command("check", "Validate a configuration and draw its consumer graphs.") { file };
        check.SetAction(parsed => Check(parsed.GetRequiredValue(file)));
        return [run, check];
    }

    private static Task RunAsync(string? path, string? data, string? listen)
    {
        var config = HostConfig.Load(path, data);
        return HostRun.RunAsync(config, config.Entrance(listen));
    }

    private static void Check(string path)
    {
        var config = HostConfig.Load(path, null);
        config.Entrance(null);
        foreach (var line in config.DrawGraphs())
            Console.WriteLine(line);
        Console.WriteLine("The configuration is valid.");
    }
}
