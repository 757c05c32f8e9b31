using System.Text;
using System.Text.Json.Nodes;
using Mq.Client;
using Mq.Formatting;
using Mq.Host.Running;

namespace Mq.Host.Cli.Status;

/// <summary>Reads the status each second until it is stopped, and waits for a host that is lost.</summary>
internal sealed class StatusWatch(HostConnection host, string? queue, bool json, Stream output)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly Screen? _screen = json ? null : Screen.Open();
    private (string Time, StatusReading Reading)? _last;

    public async Task RunAsync()
    {
        using var stop = new StopSignals();
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(1));
        using var ending = stop.Token.Register(timer.Dispose);
        do
        {
            var (reading, problem) = await ReadAsync(stop.Token);
            if (stop.Token.IsCancellationRequested)
                break;
            var time = Phrases.Now();
            _last = reading is null ? _last : (time, reading);
            var shown =
                json ? JsonLine(time, reading, problem)
                : _screen is not null ? _screen.Draw(width => Frame(time, problem, width))
                : reading is null ? $"{time} {Lost(problem)}\n\n"
                : $"{time}\n{reading.Text()}\n\n";
            output.Write(Encoding.UTF8.GetBytes(shown));
        } while (await timer.WaitForNextTickAsync());
        if (_screen is not null)
            output.Write("\n"u8);
    }

    private static string Lost(string problem) => $"Not connected; trying again. {Terminal.Escape(problem)}";

    private static string JsonLine(string time, StatusReading? reading, string problem) =>
        (
            reading is null
                ? new JsonObject { ["time"] = time, ["error"] = problem }
                : new JsonObject { ["time"] = time, ["queues"] = reading.Json() }
        ).ToJsonString() + "\n";

    private string Frame(string time, string problem, int width)
    {
        var state =
            problem.Length == 0 ? "" : $"\n{Lost(problem)}" + (_last is { } old ? $"\n\nAs it was at {old.Time}:" : "");
        return $"{time}  Ctrl-C ends this.\n{state}\n{_last?.Reading.Text(width)}";
    }

    private async Task<(StatusReading? Reading, string Problem)> ReadAsync(CancellationToken stopping)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        deadline.CancelAfter(Patience);
        try
        {
            return (await StatusReading.TakeAsync(host, queue, deadline.Token), "");
        }
        catch (MqException e) when (e.Error is MqError.Unavailable or MqError.OutcomeUnknown)
        {
            return (
                null,
                deadline.IsCancellationRequested
                    ? $"The host did not answer within {Patience.Seconds} seconds."
                    : e.Message
            );
        }
    }
}
