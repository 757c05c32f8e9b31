using System.IO.Pipelines;
using Mq.Host.Formats;

namespace Mq.Host.Tests.Formats;

public sealed class MultilineTests
{
    private static readonly InputOptions Dated = Reading.Lines with
    {
        RecordStart = InputOptions.ParseRecordStart(@"^\d{4}-", out _),
    };

    [Fact]
    public Task A_stack_trace_stays_with_its_entry() =>
        new Reading(Dated).AlwaysGivesAsync(
            "banner\n2026- ERROR é\n  at A\n\n  at B\n\n\n2026- INFO\n2026- last\n  at C",
            "banner",
            "2026- ERROR é\n  at A\n\n  at B",
            "2026- INFO",
            "2026- last\n  at C"
        );

    [Fact]
    public async Task A_record_that_is_too_large_goes_on_in_another_message()
    {
        var reading = new Reading(Dated, maxBytes: 12);
        Assert.Equal(
            ["2026- a\nbbbb", "c\ndddd", "Line 5 is longer than the limit of 12 bytes.", "e", "2026- f"],
            await reading.AllAsync("2026- a\nbbbb\nc\ndddd\n1234567890123\ne\n2026- f\n")
        );
        Assert.Matches("line 1 is larger .* line 3 begins another", Assert.Single(reading.Warnings));
    }

    [Fact]
    public async Task A_pipe_s_last_record_is_sent_once_its_writer_pauses()
    {
        var pipe = new Pipe();
        var reader = new RecordReader(pipe.Reader.AsStream(), new InputContext(Dated, "-", 100, Assert.Fail));
        foreach (var text in new[] { "2026- ERROR\n  at A", "2026- next" })
        {
            await pipe.Writer.WriteAsync(System.Text.Encoding.UTF8.GetBytes(text + "\n"));
            Assert.Equal(text, Reading.Show((await reader.ReadAsync())!.Value));
        }
    }

    [Theory]
    [InlineData("(", "is not a regular expression")]
    [InlineData(@"^(?!\s)", "must run in linear time")]
    public void A_bad_pattern_is_refused_with_its_cause(string pattern, string cause)
    {
        Assert.Null(InputOptions.ParseRecordStart(pattern, out var problem));
        Assert.StartsWith(cause, problem);
    }
}
