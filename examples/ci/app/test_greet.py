import unittest

from greet import greet


class GreetTest(unittest.TestCase):
    def test_names_the_guest(self) -> None:
        self.assertEqual(greet("Li"), "Hello Li!")
