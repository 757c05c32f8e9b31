using System.Text;
using System.Text.Json.Nodes;
using Mq.Formatting;
using Mq.Host.Running;

namespace Mq.Host.Cli.Status;

/// <summary>Polls the status each second until it is stopped, and keeps trying while the host is unreachable.</summary>
internal sealed class StatusWatch(CommandContext context, string? queue, Stream output)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan PollTimeout = TimeSpan.FromSeconds(5);

    private readonly TerminalScreen? _screen = context.Json ? null : TerminalScreen.Open();
    private Poll? _lastSuccess;

    public async Task RunAsync()
    {
        using var signals = new StopSignals();
        using var timer = new PeriodicTimer(PollInterval);
        using var stopTimer = signals.Token.Register(timer.Dispose);
        do
        {
            var poll = await PollAsync(signals.Token);
            if (signals.Token.IsCancellationRequested)
                break;
            if (poll.Status is not null)
                _lastSuccess = poll;
            output.Write(Encoding.UTF8.GetBytes(Render(poll)));
        } while (await timer.WaitForNextTickAsync());
        if (_screen is not null)
            output.Write("\n"u8);
    }

    private async Task<Poll> PollAsync(CancellationToken stopping)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        deadline.CancelAfter(PollTimeout);
        try
        {
            var status = await HostStatus.FetchAsync(context, queue, deadline.Token);
            return new Poll(Phrases.Now(), status, Problem: null);
        }
        catch (MqException e) when (e.Error is MqError.Unavailable or MqError.OutcomeUnknown)
        {
            var problem = deadline.IsCancellationRequested
                ? $"The host did not answer within {PollTimeout.Seconds} seconds."
                : e.Message;
            return new Poll(Phrases.Now(), Status: null, problem);
        }
    }

    private string Render(Poll poll)
    {
        if (context.Json)
            return JsonLine(poll);
        if (_screen is not null)
            return _screen.Redraw(width => ScreenText(poll, width));
        if (poll.Status is null)
            return $"{poll.Time} {NotConnected(poll)}\n\n";
        return $"{poll.Time}\n{poll.Status.ToText()}\n\n";
    }

    private string ScreenText(Poll poll, int width)
    {
        var warning = "";
        if (poll.Status is null)
        {
            warning = $"\n{NotConnected(poll)}";
            if (_lastSuccess is not null)
                warning += $"\n\nAs it was at {_lastSuccess.Time}:";
        }
        return $"{poll.Time}  Ctrl-C ends this.\n{warning}\n{_lastSuccess?.Status?.ToText(width)}";
    }

    private static string JsonLine(Poll poll)
    {
        var json = new JsonObject { ["time"] = poll.Time };
        if (poll.Status is null)
            json["error"] = poll.Problem;
        else
            json["queues"] = poll.Status.ToJson();
        return json.ToJsonString() + "\n";
    }

    private static string NotConnected(Poll poll) => $"Not connected; trying again. {Terminal.Escape(poll.Problem!)}";

    /// <summary>The outcome of one poll: either a status, or the problem that kept it from coming.</summary>
    private sealed record Poll(string Time, HostStatus? Status, string? Problem);
}
