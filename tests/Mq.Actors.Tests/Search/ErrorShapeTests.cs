namespace Mq.Tests.Search;

public class ErrorShapeTests
{
    [Theory]
    [InlineData("card 22280 has expired", "card # has expired")]
    [InlineData("balance -1,204.50 is below 0", "balance # is below #")]
    [InlineData("order #77 or ORD-1003 is unknown", "order # or ORD-# is unknown")]
    [InlineData("no user 3f2504e0-abcd-41d3-9a0c-0305e82c3301.", "no user #.")]
    [InlineData("no user FFFFFFFF-ABCD-ABCD-ABCD-FFFFFFFFFFFF.", "no user #.")]
    [InlineData("ch_3MtwBwLkdIw and cus_NffrFeUfNVtXyz failed", "# and # failed")]
    [InlineData("bob.k+shop@example.co.uk bounced", "# bounced")]
    [InlineData("message 0-edb9af840a38-17 is late", "message # is late")]
    [InlineData("timed out at 2030-01-31T09:00:00.123+01:00", "timed out at #")]
    [InlineData("POST http://10.0.0.7:9000/orders/12/charge", "POST http://#/orders/#/charge")]
    [InlineData("订单1003已过期", "订单#已过期")]
    [InlineData("the face_value of a facade is decaffeinated", "the face_value of a facade is decaffeinated")]
    [InlineData("", "")]
    public void Numbers_and_ids_become_placeholders_and_words_stay(string error, string shape)
    {
        Assert.Equal(shape, ErrorShape.Of(error));
        Assert.Equal(shape, ErrorShape.Of(shape));
    }

    [Fact]
    public void Long_errors_that_differ_in_a_number_have_one_short_shape()
    {
        var rest = new string('x', Limits.ErrorLength - 20);
        var shape = ErrorShape.Of($"card 7 {rest}");

        Assert.Equal(shape, ErrorShape.Of($"card 1234567 {rest}"));
        Assert.Equal(500, shape.Length);
    }
}
