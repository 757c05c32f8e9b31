using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;

namespace Mq.Host.Consumers.Exec;

/// <summary>Runs a program for each delivery: the body goes to its stdin, and its stdout is the result.</summary>
internal sealed class ExecConsumer(IReadOnlyList<string> command, string folder, string? dataDir)
{
    private const int PermanentFailureExitCode = 65; // EX_DATAERR
    private const int KeptStderrBytes = 1500;

    // One character more than the limit, so that the result can be cut between characters.
    private const int KeptStdoutBytes = Limits.ResultBytes + 4;
    private const int ReadBufferBytes = 8 << 10;
    private const string ResultPrefix = "MQ_RESULT_";

    // A process that the program left running may hold its pipes open for ever.
    private static readonly TimeSpan OutputGrace = TimeSpan.FromSeconds(2);

    private readonly RunMarkerFiles _markers = new(dataDir);

    public async Task HandleAsync(Delivery delivery)
    {
        var body = delivery.Message.Body;
        using var marker = _markers.Create();
        using var child = ChildProcess.Start(command, folder, marker.RunId, body.Span, environment =>
            SetEnvironment(delivery, environment)
        );
        var process = child.Process;
        using var stdout = process.StandardOutput.BaseStream;
        using var stderr = process.StandardError.BaseStream;
        using var pipeTimeout = new CancellationTokenSource();
        var input = child.Stdin is { } stdin ? WriteInputAsync(stdin, body, pipeTimeout.Token) : Task.CompletedTask;
        var output = DrainAsync(stdout, KeptStdoutBytes, keepEnd: false, pipeTimeout.Token);
        var errors = DrainAsync(stderr, KeptStderrBytes, keepEnd: true, pipeTimeout.Token);
        try
        {
            await child.WaitForExitAsync(delivery.CancellationToken);
        }
        finally
        {
            pipeTimeout.CancelAfter(OutputGrace);
            await Task.WhenAll(input, output, errors);
        }

        if (process.ExitCode != 0)
        {
            var errorText = (await errors).Text.Trim();
            var detail = errorText.Length > 0 ? $": {errorText}" : ".";
            throw new DeliveryException($"{command[0]} exited with {process.ExitCode}{detail}")
            {
                Permanent = process.ExitCode == PermanentFailureExitCode,
            };
        }
        var (result, whole) = await output;
        ResultText.Set(delivery, result.TrimEnd('\r', '\n'), whole);
    }

    /// <summary>Turns the host's environment into the program's.</summary>
    public static void SetEnvironment(Delivery delivery, IDictionary<string, string?> environment)
    {
        foreach (var name in environment.Keys.Where(MustNotBeInherited).ToList())
            environment.Remove(name);
        environment["MQ_MESSAGE_ID"] = delivery.Id.ToString();
        environment["MQ_CONSUMER"] = delivery.Consumer;
        environment["MQ_ATTEMPT"] = delivery.Attempt.ToString(CultureInfo.InvariantCulture);
        environment["MQ_REDELIVERED"] = delivery.Redelivered ? "true" : "false";
        foreach (var (consumer, result) in delivery.Results)
            environment[ResultPrefix + consumer.ToUpperInvariant().Replace('-', '_')] = WithoutNul(result);
        if (delivery.Message.Headers.TryGetValue("schedule", out var schedule))
            environment["MQ_SCHEDULE"] = WithoutNul(schedule);
        if (delivery.Message.Headers.TryGetValue("scheduled-for", out var occurrence))
            environment["MQ_SCHEDULED_FOR"] = WithoutNul(occurrence);
    }

    // A variable cannot hold a NUL.
    private static string WithoutNul(string text) => text.Replace('\0', '\ufffd');

    private static bool MustNotBeInherited(string variable) =>
        variable == "MQ_TOKEN" || variable.StartsWith(ResultPrefix, StringComparison.Ordinal);

    private static async Task WriteInputAsync(
        Stream stdin,
        ReadOnlyMemory<byte> body,
        CancellationToken cancellationToken
    )
    {
        try
        {
            await using (stdin)
                await stdin.WriteAsync(body, cancellationToken);
        }
        catch (Exception e) when (e is IOException or OperationCanceledException)
        {
            // A program need not read its input.
        }
    }

    /// <summary>
    /// Reads all the output, and keeps its start or its end. The text counts as whole if nothing but line ends was
    /// dropped.
    /// </summary>
    private static async Task<(string Text, bool Whole)> DrainAsync(
        Stream pipe,
        int keptBytes,
        bool keepEnd,
        CancellationToken cancellationToken
    )
    {
        var whole = true;
        var kept = new List<byte>();
        var buffer = new byte[ReadBufferBytes];
        try
        {
            while (true)
            {
                var count = await pipe.ReadAsync(buffer, cancellationToken);
                if (count == 0)
                    break;
                kept.AddRange(buffer.AsSpan(0, count));
                var excess = kept.Count - keptBytes;
                if (excess <= 0)
                    continue;
                var dropFrom = keepEnd ? 0 : keptBytes;
                var dropped = CollectionsMarshal.AsSpan(kept).Slice(dropFrom, excess);
                if (dropped.ContainsAnyExcept("\r\n"u8))
                    whole = false;
                kept.RemoveRange(dropFrom, excess);
            }
        }
        catch (OperationCanceledException)
        {
            // What the program itself wrote has been read.
        }
        return (Encoding.UTF8.GetString([.. kept]), whole);
    }
}
