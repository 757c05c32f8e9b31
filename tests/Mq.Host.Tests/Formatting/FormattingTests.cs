namespace Mq.Host.Tests.Formatting;

public sealed class FormattingTests
{
    [Theory]
    [InlineData("250ms", 250, "250ms")]
    [InlineData("1.5 s", 1500, "1500ms")]
    [InlineData("120 seconds", 120_000, "2m")]
    [InlineData("2h", 7_200_000, "2h")]
    [InlineData("30d", 2_592_000_000, "30d")]
    [InlineData("5 MIN", 300_000, "5m")]
    [InlineData("2000 micros", 2, "2ms")]
    [InlineData("3000000ns", 3, "3ms")]
    [InlineData("0", 0, "0s")]
    public void A_duration_is_read_and_written(string text, long milliseconds, string written)
    {
        Assert.True(Durations.TryParse(text, out var duration));
        Assert.Equal((TimeSpan.FromMilliseconds(milliseconds), written), (duration, Durations.Format(duration)));
    }

    [Theory]
    [InlineData("")]
    [InlineData("5")]
    [InlineData("-1s")]
    [InlineData("1M")]
    [InlineData("1,5s")]
    [InlineData("9999999999999999d")]
    public void An_ambiguous_or_impossible_duration_is_refused(string text) =>
        Assert.False(Durations.TryParse(text, out _));

    [Fact]
    public void Text_that_would_act_on_a_terminal_is_spelt_out() =>
        Assert.Equal(@"é\n\u001b[2J\u009b\u202e😀", Terminal.Escape("é\n\u001b[2J\u009b\u202e😀"));
}
